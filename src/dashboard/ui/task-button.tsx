import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { asError } from "../api.js";
import { useSession } from "../shell/session.js";

interface TaskButtonProps {
  run(): unknown;
  look?: "primary" | "quiet";
  children: ComponentChildren;
}

/** A button that does one thing at a time, and shows a failure as a notice. */
export function TaskButton({ run, look, children }: TaskButtonProps): VNode {
  const { notify } = useSession();
  const [busy, setBusy] = useState(false);
  const click = async (): Promise<void> => {
    if (busy) return;
    setBusy(true);
    try {
      await run();
    } catch (error) {
      notify(asError(error).message, "bad");
    }
    setBusy(false);
  };
  return (
    <button type="button" class={look} aria-busy={busy} onClick={click}>
      {children}
    </button>
  );
}
