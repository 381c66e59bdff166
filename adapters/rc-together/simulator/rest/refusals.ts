import { HTTPException } from "hono/http-exception";

export function refusal(status: 400 | 401 | 403 | 404, error: string): HTTPException {
  return new HTTPException(status, { res: Response.json({ error }, { status }) });
}

/** A failed validation in the shape Rails gives it: each field with its list of complaints. */
export function invalid(field: string, ...complaints: string[]): HTTPException {
  return new HTTPException(422, { res: Response.json({ [field]: complaints }, { status: 422 }) });
}
