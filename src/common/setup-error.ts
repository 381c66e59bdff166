/** Something that the host must put right. Its message is shown as it is, without a stack. */
export class SetupError extends Error {}
