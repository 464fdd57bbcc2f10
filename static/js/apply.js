// The Apply page: a dropped file is labelled, and the page is opened again with its results.

import { byId } from "./elements.js";
import { valuesOf } from "./forms.js";
import { addNotice } from "./notice.js";
import { listenForFiles } from "./upload.js";

const zone = byId("new-data");
const address = zone.dataset.url;

listenForFiles(zone, {
  apart: true,
  async take(send, title, alone) {
    if (!alone) return addNotice(`${title} was not labelled. Drop one dataset’s files at a time.`);
    const model = zone.querySelector("select[name=model]").value;
    zone.dataset.url = model ? `${address}?model=${model}` : address;
    const labelled = await send(valuesOf(byId("file-options"), true));
    if (labelled) location.assign(`${address}?labelled=${labelled.key}`);
  },
});
