// Starts every map that the page came with.

import { startMap } from "./map.js";

document.querySelectorAll("[data-map]").forEach(startMap);
