// The types of link.js. A request's path picks its body and its reply from api.d.ts, which .ci/javascript makes from /openapi.json.

import type { components, paths } from "./api.js";

export type Schemas = components["schemas"];
export type Refusal = Pick<Schemas["Refusal"], "ok" | "message"> & Partial<Schemas["Refusal"]>;

/** "tests/{name}/about" becomes `tests/${string}/about`. */
type Pattern<Route> = Route extends `${infer Start}{${string}}${infer Rest}` ? `${Start}${string}${Pattern<Rest>}` : Route;
type Route<Path> = `/api/${Path extends `${infer Bare}?${string}` ? Bare : Path & string}`;
type Operation<Path, Method> = Path extends unknown
  ? { [Each in keyof paths]: Route<Path> extends Pattern<Each> ? NonNullable<paths[Each][Method & keyof paths[Each]]> : never }[keyof paths]
  : never;
type ReplyOf<Of> = Of extends { responses: { 200: { content: { "application/json": infer Reply } } } } ? Reply : Schemas["Fetchable"];
type BodyOf<Of> = Of extends { requestBody?: { content: infer Content } }
  ? (Content extends { "application/json": infer Body } ? NonNullable<Body> : Content extends { "application/octet-stream": unknown } ? File : Record<string, never>)
  : never;

/** A path that no route has is refused where it is written. */
type Known<Path, Method> = Path extends unknown ? ([Operation<Path, Method>] extends [never] ? never : Path) : never;

export type Got<Path> = ReplyOf<Operation<Path, "get">>;
export type Sent<Path> = BodyOf<Operation<Path, "post">>;
export type Posted<Path> = ReplyOf<Operation<Path, "post">>;
/** `ok === false` tells the two apart. Before that, a key of either may be asked for, and no other. */
export type Answer<Reply> = Reply extends unknown ? (Reply & { ok?: true } & Lacking<Refusal, Reply>) | (Refusal & Lacking<Reply, Refusal>) : never;
type Lacking<Other, Own> = { [Key in Exclude<keyof Other, keyof Own | "ok">]?: undefined };
export type Taken<Given> = Exclude<Given, { ok: false }>;

export function request<const Path extends string>(path: Path & Known<Path, "post">, body: Sent<Path>, keepalive?: boolean, purpose?: string): Promise<Answer<Posted<Path>>>;
export function request<const Path extends string>(path: Path & Known<Path, "get">, body?: undefined, keepalive?: boolean, purpose?: string): Promise<Answer<Got<Path>>>;
export function attempt<const Path extends string>(path: Path & Known<Path, "get">): Promise<Got<Path> | null>;
export function attempt<const Path extends string>(path: Path & Known<Path, "post">, body: Sent<Path>): Promise<Posted<Path> | null>;
export function command(name: Schemas["Command"]["command"], more?: Omit<Schemas["Command"], "command">): Promise<Schemas["Reply"] | null>;
export function stop(): Promise<Schemas["Reply"] | null>;

export const seat: string;
export const drill: string | null;
export function hasToken(): boolean;
export function ourHeaders(): Record<string, string>;
