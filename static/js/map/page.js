// The map page, which follows other people's answers.

import "./main.js";
import { watchSession } from "../answering/session.js";
import { announce } from "../events.js";

watchSession(() => announce("answers-changed"));
