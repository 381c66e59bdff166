import { useLayoutEffect, useState } from "preact/hooks";
import { savedKey } from "./memory.js";

/** Moves a sign-in link's key out of the address bar and the tab's history. */
export function takeKeyFromAddress(): void {
  const key = new URLSearchParams(location.hash.slice(1)).get("key");
  if (key === null) return;
  history.replaceState(null, "", location.pathname);
  savedKey.set(key || undefined);
}

/** The segments of an address such as `#/worlds/rc`. Ids are slugs, so nothing needs decoding. */
export function useRoute(): string[] {
  const [, setNavigations] = useState(0);
  useLayoutEffect(() => {
    const follow = (): void => {
      takeKeyFromAddress();
      setNavigations((count) => count + 1);
    };
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return location.hash.split("/").slice(1);
}
