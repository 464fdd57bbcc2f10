// Reads the fields of labelling/aim.html.

import { named, tidy, twinKey } from "./answering/names.js";

/** The session's settings that `form` asks for. What the field shows is sought, even in grey, as `classes` spell it. */
export function aimOf(form, classes = []) {
  const { aim, find, recall } = form.elements;
  if (aim?.value !== "find") return { find: null };
  const shown = tidy(find.value) || find.placeholder;
  const listed = named(classes, shown) ?? classes.find(({ name }) => twinKey(name) === twinKey(shown));
  return { find: listed?.name ?? shown, recall_target: recall.valueAsNumber / 100 };
}
