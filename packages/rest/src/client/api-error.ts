/** A problem document (RFC 9457). */
export interface Problem {
  readonly status: number;
  readonly title?: string;
  readonly detail?: string;
  readonly type?: string;
  /** A stable name for the kind of problem. */
  readonly code?: string;
  /** With 422: each value that is not valid. */
  readonly errors?: readonly { readonly in: string; readonly pointer: string; readonly detail: string }[];
  readonly [member: string]: unknown;
}

/** A status from 400 up, or the failure that ended a stream. */
export class ApiError extends Error {
  override readonly name = 'ApiError';
  declare readonly status: number;
  /** The server's problem document. For any other body, such as a proxy's page, `detail` has its text. */
  declare readonly problem: Problem;
  declare readonly headers: Headers;

  constructor(problem: Problem, headers: Headers) {
    const { status, title, detail = title } = problem;
    super(`${status} ${detail ?? ''}`.slice(0, 500));
    this.status = status;
    this.problem = problem;
    this.headers = headers;
  }
}

export async function readError(response: Response): Promise<ApiError> {
  const text = await response.text().catch(() => '');
  let members: object = { detail: text || response.statusText };
  try {
    if (/^\s*\{/.test(text)) members = JSON.parse(text) as object;
  } catch {
    // It only began like JSON.
  }
  return new ApiError({ ...members, status: response.status }, response.headers);
}
