// Starts a seat's page.

import { seatToken } from "./link.js";
import { Terminal } from "./terminal.js";

// Back must not leave the test. The browser skips an entry that was made without a tap.
addEventListener(
  "click",
  () => history.state?.guard || history.pushState({ guard: true }, ""),
  true,
);
addEventListener("popstate", () => history.state?.guard || history.forward());
addEventListener("hashchange", () => location.reload());
seatToken().then(({ token, codeFault }) => new Terminal(token, codeFault));
