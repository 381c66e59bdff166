/*! Includes Preact: MIT License, Copyright (c) 2015-present Jason Miller */
import { render } from "preact";
import { App } from "./shell/app.js";
import { takeKeyFromAddress } from "./shell/route.js";
import { applyTheme } from "./shell/theme.js";

takeKeyFromAddress();
applyTheme();
render(<App />, document.getElementById("app") ?? document.body);
