import type { ComponentChildren, VNode } from "preact";
import { Icon, type IconName } from "./icon.js";

const MAX_JSON_SHOWN = 20_000;
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "short" });
const CALENDAR = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

export function IconButton(props: { icon: IconName; label: string; onClick(): void }): VNode {
  return (
    <button
      type="button"
      class="quiet square"
      aria-label={props.label}
      title={props.label}
      onClick={props.onClick}
    >
      <Icon name={props.icon} />
    </button>
  );
}

export function Empty(props: { icon: IconName; title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <Icon name={props.icon} />
      <h2>{props.title}</h2>
      <div class="muted">{props.children}</div>
    </div>
  );
}

export function Problem({ error }: { error: { message: string } | undefined }): VNode | null {
  if (!error) return null;
  return (
    <p class="problem" role="alert">
      <Icon name="warning" />
      <span>{error.message}</span>
    </p>
  );
}

export function Status({ status }: { status: string }): VNode {
  return (
    <span class="badge">
      <span class="dot" data-status={status} />
      {status.replaceAll("_", " ")}
    </span>
  );
}

export function Time({ at, short }: { at: string; short?: boolean }): VNode {
  return <time dateTime={at}>{(short ? CLOCK : CALENDAR).format(new Date(at))}</time>;
}

export function Json({ value }: { value: unknown }): VNode {
  const text = JSON.stringify(value, null, 2);
  return <pre>{text.length > MAX_JSON_SHOWN ? `${text.slice(0, MAX_JSON_SHOWN)}\n…` : text}</pre>;
}

interface ChoiceProps {
  label: string;
  value: string;
  options: readonly string[];
  /** What the empty choice is called, if there is one. */
  none?: string;
  onChange(value: string): void;
}

export function Choice({ label, value, options, none, onChange }: ChoiceProps): VNode {
  return (
    <select aria-label={label} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
      {none && <option value="">{none}</option>}
      {options.map((option) => (
        <option key={option} value={option}>
          {option}
        </option>
      ))}
    </select>
  );
}

export function Search(props: { label: string; value: string; onChange(value: string): void }): VNode {
  return (
    <input
      type="search"
      aria-label={props.label}
      placeholder={props.label}
      maxLength={200}
      value={props.value}
      onInput={(event) => props.onChange(event.currentTarget.value)}
    />
  );
}

export function PageHead(props: {
  title: string;
  about: ComponentChildren;
  children?: ComponentChildren;
}): VNode {
  return (
    <div class="page-head">
      <div>
        <h1>{props.title}</h1>
        <div class="muted row">{props.about}</div>
      </div>
      <div class="row">{props.children}</div>
    </div>
  );
}
