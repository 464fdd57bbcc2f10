// Reads the fields of labelling/aim.html.

import { named, tidy, twinKey } from "./answering/names.js";

const share = (percent) => (percent === null ? null : Number((percent / 100).toPrecision(12)));

/**
 * Turns the values of a form with those fields into the settings of a session.
 * An empty class field means "relevant", and a near twin of one of `classes` takes that class's spelling.
 */
export function withAim({ aim, accuracy, find, recall, multilabel = undefined, ...others }, classes = []) {
  if (aim !== "find") return { ...others, ...(multilabel && { multilabel }), find: null, accuracy_target: share(accuracy) };
  const shown = tidy(find) || "relevant";
  const listed = named(classes, shown) ?? classes.find(({ name }) => twinKey(name) === twinKey(shown));
  return { ...others, find: listed?.name ?? shown, recall_target: share(recall) };
}
