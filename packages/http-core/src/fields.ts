// The grammar and meaning of common fields (RFC 9110).
export { formatHttpDate, parseHttpDate } from './fields/date.ts';
export { entityTag, matchesEntityTag } from './fields/entity-tag.ts';
export { type MediaType, parseMediaType } from './fields/media-type.ts';
export { negotiateCharset, negotiateCoding, negotiateLanguage, negotiateType } from './fields/negotiation.ts';
export { originMatcher, serializeOrigin } from './fields/origin.ts';
export { type Validators, checkPreconditions, ifRangeHolds } from './fields/preconditions.ts';
export { TOKEN_PATTERN, isToken } from './model/token.ts';
export { vary } from './fields/vary.ts';
export { hasToken } from './model/fields.ts';
