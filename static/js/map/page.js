// The map page, which follows other people's answers.

import "./main.js";
import { watchSession } from "../answering/session.js";

watchSession(() => document.body.dispatchEvent(new Event("answers-changed")));
