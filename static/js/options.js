// The reading options that go with an upload.

import { Refusal } from "./http.js";

export function chosenOptions(form) {
  const options = {};
  for (const field of form.elements) {
    if (!field.value) continue;
    if (!field.validity.valid) throw new Refusal(`“${field.value}” is not in the form asked for: ${field.title}.`);
    if (field.name === "image_shape") options.image_shape = field.value.match(/\d+/g).map(Number);
    else options[field.name] = field.matches("select") ? JSON.parse(field.value) : field.value;
  }
  return options;
}
