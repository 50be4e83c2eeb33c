// Starts the console. The content security policy allows no inline script.
import init from "./console.js";

await init();
