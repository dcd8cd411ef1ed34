// `xs-pake web --options` puts a maker's module in the place of this one.
import type { PageOptions } from "../flow.js";

const options: PageOptions = {};
export default options;
