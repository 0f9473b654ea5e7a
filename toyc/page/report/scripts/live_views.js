// All that a live page has, whatever its transport.

import "./analyses.js";
import "./asking.js";
import "./live.js";
import "./practice.js";
import "./result.js";
import "./timeline.js";
import "./verify.js";
import "./your_version.js";
