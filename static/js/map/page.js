// The map page, which follows other people's answers.

import "./main.js";
import { watchSession } from "../watch.js";

watchSession(() => document.body.dispatchEvent(new Event("answers-changed")));
