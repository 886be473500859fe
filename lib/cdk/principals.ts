import { Stack } from 'aws-cdk-lib';
import { type IGrantable, PrincipalWithConditions } from 'aws-cdk-lib/aws-iam';
import type { Construct } from 'constructs';

/**
 * A service such as SNS acts for every account, so on its own it would let in anyone's topic. This ties it to
 * the stack's account, unless it already says which source it acts for.
 */
export function ofThisAccount(scope: Construct, grantee: IGrantable): IGrantable {
  const { principalJson, conditions } = grantee.grantPrincipal.policyFragment;
  if (
    principalJson.Service === undefined ||
    /aws:Source(?:Arn|Account|Owner|Org)/i.test(JSON.stringify(conditions))
  )
    return grantee;
  return new PrincipalWithConditions(grantee.grantPrincipal, {
    StringEquals: { 'aws:SourceAccount': Stack.of(scope).account },
  });
}
