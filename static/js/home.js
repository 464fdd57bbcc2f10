// The home page's uploads. A single dataset leads on to its start screen.

import { byId } from "./elements.js";
import { redraw } from "./forms.js";
import { showError } from "./notice.js";
import { listenForFiles } from "./upload.js";

const zone = byId("upload");

listenForFiles(zone, {
  async take(send, _title, alone) {
    const dataset = await send();
    if (dataset && alone && !document.querySelector("#uploads li")) location.assign(zone.dataset.pageUrl.replace(/ID$/, dataset.id));
    else await redraw().catch(showError);
  },
});
addEventListener("pageshow", (event) => event.persisted && redraw());
