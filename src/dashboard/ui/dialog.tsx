import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { IconButton } from "./parts.js";
import { SchemaForm } from "./schema-form.js";

interface DialogProps {
  title: string;
  close(): void;
  children?: ComponentChildren;
}

export function Dialog({ title, close, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const heading = useId();
  useLayoutEffect(() => {
    const opener = document.activeElement;
    dialog.current?.showModal();
    dialog.current?.querySelector("input")?.focus();
    return () => queueMicrotask(() => opener instanceof HTMLElement && opener.focus());
  }, []);
  return (
    <dialog ref={dialog} class="card" aria-labelledby={heading} onClose={close}>
      <div class="spread">
        <h2 id={heading}>{title}</h2>
        <IconButton icon="close" label="Close" onClick={close} />
      </div>
      {children}
    </dialog>
  );
}

/** Asks before something that cannot be undone. */
export function Confirm({
  verb,
  run,
  ...dialog
}: DialogProps & { verb: string; run(): Promise<void> }): VNode {
  return (
    <Dialog {...dialog}>
      <p class="muted">{dialog.children}</p>
      <SchemaForm schema={{ additionalProperties: false }} verb={verb} submit={run} />
    </Dialog>
  );
}

export function Secret({ secret, ...dialog }: DialogProps & { secret: string }): VNode {
  const [copied, setCopied] = useState(false);
  const field = useRef<HTMLInputElement>(null);
  const copy = (): void => {
    field.current?.select();
    // Over plain HTTP there is no clipboard, and the selection is there to be copied by hand.
    navigator.clipboard?.writeText(secret).then(
      () => setCopied(true),
      () => setCopied(false),
    );
  };
  return (
    <Dialog {...dialog}>
      <p class="muted">Copy it now. It is shown only this once.</p>
      <div class="spread">
        <input ref={field} class="mono" aria-label="Secret" readOnly value={secret} />
        <button type="button" onClick={copy}>
          {copied ? "Copied" : "Copy"}
        </button>
      </div>
    </Dialog>
  );
}
