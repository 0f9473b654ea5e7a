// A report: the views, with the answers that it holds.

import "./analyses.js";
import "./result.js";
import "./timeline.js";
import { start } from "./rendering.js";

start();
