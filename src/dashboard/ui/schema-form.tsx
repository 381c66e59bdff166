import type { VNode } from "preact";
import { useId, useState } from "preact/hooks";
import { WorldgateApiError } from "../../client/error.js";
import { asError } from "../api.js";
import { Problem } from "./parts.js";
import { asText, type Field, fieldsOf, type Values, valuesOf } from "./schema-fields.js";

interface InputProps {
  field: Field;
  value: string;
  invalid: boolean;
  onChange(value: string): void;
}

function Input({ field, value, invalid, onChange }: InputProps): VNode {
  const id = useId();
  const { control, placeholder, required, hint } = field;
  const shared = {
    id,
    value,
    required,
    "aria-invalid": invalid,
    "aria-describedby": hint ? `${id}-hint` : undefined,
    onInput: (event: { currentTarget: { value: string } }) => onChange(event.currentTarget.value),
  };
  return (
    <div class="field">
      <div>
        <label for={id}>{field.label}</label> {!required && <small>optional</small>}
      </div>
      {control === "choice" && (
        <select {...shared}>
          <option value="">{placeholder && `Default (${placeholder})`}</option>
          {field.choices.map(asText).map((choice) => (
            <option key={choice} value={choice}>
              {choice}
            </option>
          ))}
        </select>
      )}
      {control === "json" && <textarea {...shared} class="mono" rows={2} placeholder={placeholder} />}
      {control === "number" && <input {...shared} type="number" step="any" placeholder={placeholder} />}
      {(control === "text" || control === "list") && (
        <input {...shared} type="text" autocomplete="off" placeholder={placeholder} />
      )}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface SchemaFormProps {
  schema: Record<string, unknown>;
  verb: string;
  submit(values: Values): Promise<unknown>;
}

/** A form made from a JSON Schema. The gateway does the checking, and its answer marks the field. */
export function SchemaForm({ schema, verb, submit }: SchemaFormProps): VNode {
  const [typed, setTyped] = useState<ReadonlyMap<string, string>>(new Map());
  const [{ busy, error }, setState] = useState<{ busy?: boolean; error?: Error }>({});
  const fields = fieldsOf(schema);
  const faulty = error instanceof WorldgateApiError ? error.field?.split(".") : undefined;
  const send = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (busy) return;
    setState({ busy: true });
    try {
      await submit(valuesOf(fields, typed));
      setState({});
    } catch (thrown) {
      setState({ error: asError(thrown) });
    }
  };
  return (
    <form class="form" onSubmit={send}>
      {fields.map((field) => (
        <Input
          key={field.name}
          field={field}
          value={typed.get(field.name) ?? ""}
          invalid={faulty?.includes(field.name) ?? false}
          onChange={(value) => setTyped((before) => new Map(before).set(field.name, value))}
        />
      ))}
      <Problem error={error} />
      <button type="submit" class="primary" aria-busy={busy}>
        {verb}
      </button>
    </form>
  );
}
