// Drawing part of a page again after a change.

import { request } from "./http.js";

export async function fetchPage(url = location.href) {
  return new DOMParser().parseFromString(await request("GET", url), "text/html");
}

/** Gives `element` the content that the server now has for it. */
export async function redraw(element) {
  const page = await fetchPage();
  element.replaceChildren(...page.getElementById(element.id).childNodes);
}
