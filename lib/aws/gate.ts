/** What the construct gives the custom resources that stand before and after its functions. */
export interface GateProperties {
  readonly Step: 'before' | 'after';
  /** As JSON, less `keyGroups`, which may be a parameter of the stack. */
  readonly Shape: string;
  readonly KeyGroups?: string | undefined;
  readonly DrainCommand: string;
  /** Changes whenever the functions' code or the construct's props do. */
  readonly Version: string;
}
