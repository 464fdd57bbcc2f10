// The session's own settings.

import { withAim } from "./aim.js";
import { classes } from "./answering/session.js";
import { beforeSending } from "./forms.js";

beforeSending("form#aim", (fields) => withAim(fields, classes()));
beforeSending("form#screening", (fields) => ("reasons" in fields ? { ...fields, reasons: fields.reasons.split("\n") } : fields));
