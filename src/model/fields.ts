import { z } from "zod";

/** Ids that we hand out or take from the host. They are safe in a path, a store key and a log. */
export const Slug = z
  .string()
  .regex(
    /^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$/,
    "must be 1 to 64 letters, digits, dots, dashes or underscores, starting with a letter or digit",
  );

/** An id or a name in a world. Many worlds' ids look like numbers, and models send them as such. */
export const Ref = z.preprocess(
  (value) => (Number.isSafeInteger(value) ? String(value) : value),
  z.string().min(1).max(512),
);

export const DisplayName = z
  .string()
  .trim()
  .min(1)
  .max(100)
  .regex(/^\P{Cc}*$/u, "must be one line without control characters");

export const WaitSeconds = z.number().min(0).max(120);

export const pageFields = {
  limit: z.int().min(1).max(1000).default(100),
  cursor: z.string().max(1024).optional().describe("`next` of the page before"),
};

export interface PageRequest {
  limit: number;
  cursor?: string | undefined;
}

export interface Page<T> {
  items: T[];
  next?: string | undefined;
}
