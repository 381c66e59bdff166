/** A value kept in the browser's storage. Where storage is forbidden, it is kept in memory until the page reloads. */
class Remembered {
  private readonly name: string;
  private readonly storage: () => Storage;
  private fallback: string | undefined;

  constructor(name: string, storage: () => Storage) {
    this.name = `worldgate.${name}`;
    this.storage = storage;
  }

  get(): string | undefined {
    try {
      return this.storage().getItem(this.name) ?? undefined;
    } catch {
      return this.fallback;
    }
  }

  set(value: string | undefined): void {
    try {
      if (value === undefined) this.storage().removeItem(this.name);
      else this.storage().setItem(this.name, value);
    } catch {
      this.fallback = value;
    }
  }
}

export const savedKey = new Remembered("key", () => sessionStorage);
export const savedAgent = new Remembered("agent", () => sessionStorage);
export const savedTheme = new Remembered("theme", () => localStorage);
