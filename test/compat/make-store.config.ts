import base from "../../vitest.config.js";

export default { ...base, test: { ...base.test, include: ["test/compat/make-store.ts"] } };
