// The form for how a file is prepared, as the options of a request. A blank field asks for the automatic choice.

export function readingOptions(form) {
  const options = {};
  for (const field of form.querySelectorAll("[name]")) {
    if (!field.value) options[field.name] = null;
    else options[field.name] = field.matches("select") ? JSON.parse(field.value) : field.type === "number" ? field.valueAsNumber : field.value;
  }
  const changed = [...form.querySelectorAll("[data-column]")].filter((role) => !role.selectedOptions[0].defaultSelected);
  if (changed.length) {
    const roles = Object.fromEntries(changed.map((role) => [role.dataset.column, role.value]));
    options.roles = { ...JSON.parse(form.dataset.roles), ...roles };
  }
  if (form.querySelector("[data-forget-roles]:checked")) options.roles = null;
  return options;
}
