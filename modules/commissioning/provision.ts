// Moddable apps import this by its path, `xs-pake/commissioning/provision`.
export * from "../provisioning/provision.js";
