import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Problem } from "../ui/parts.js";

export function SignIn({ reason, signIn }: { reason: string | undefined; signIn(key: string): void }): VNode {
  const [key, setKey] = useState("");
  const submit = (event: Event): void => {
    event.preventDefault();
    signIn(key.trim());
  };
  return (
    <main class="sign-in">
      <form class="card form" onSubmit={submit}>
        <img src="dashboard/icon.svg" alt="" width={44} height={44} />
        <h1>Sign in to Worldgate</h1>
        <p class="muted">
          Use an agent's key, or the admin key from <code>admin.key</code> in the data folder. It is kept in
          this tab only.
        </p>
        <label class="field">
          <span>Key</span>
          <input
            type="password"
            required
            autocomplete="off"
            value={key}
            onInput={(event) => setKey(event.currentTarget.value)}
          />
        </label>
        <Problem error={reason === undefined ? undefined : { message: reason }} />
        <button type="submit" class="primary">
          Sign in
        </button>
      </form>
    </main>
  );
}
