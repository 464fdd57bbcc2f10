// Drawing part of a page again after a change.

import { request } from "./http.js";

/** Gives `element` the content that the server now has for it. */
export async function redraw(element) {
  const page = new DOMParser().parseFromString(await request("GET", location.href), "text/html");
  element.replaceChildren(...page.getElementById(element.id).childNodes);
}
