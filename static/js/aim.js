// Reads the fields of labelling/aim.html.

/** The session's settings that `form` asks for. With no name typed, the first of `classes` is sought. */
export function aimOf(form, classes = []) {
  const { aim, find, recall } = form.elements;
  if (aim?.value !== "find") return { find: null };
  return { find: find.value.trim() || classes[0]?.name || find.placeholder, recall_target: recall.valueAsNumber / 100 };
}
