// `mullion verify` in an account that has not been bootstrapped.
import { CloudFormationClient, DescribeStacksCommand } from '@aws-sdk/client-cloudformation';
import { DynamoDBClient, ListTablesCommand } from '@aws-sdk/client-dynamodb';
import { LambdaClient, ListFunctionsCommand } from '@aws-sdk/client-lambda';
import { ListBucketsCommand, S3Client } from '@aws-sdk/client-s3';
import { ListQueuesCommand, SQSClient } from '@aws-sdk/client-sqs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Account } from './account.ts';

let account: Account;
beforeAll(async () => {
  account = await Account.empty('verify');
});
afterAll(() => account?.close());

async function everything() {
  const { endpoint } = account;
  const { Stacks = [] } = await new CloudFormationClient({ endpoint }).send(new DescribeStacksCommand());
  const { Buckets = [] } = await new S3Client({ endpoint }).send(new ListBucketsCommand());
  const { TableNames = [] } = await new DynamoDBClient({ endpoint }).send(new ListTablesCommand());
  const { QueueUrls = [] } = await new SQSClient({ endpoint }).send(new ListQueuesCommand());
  const { Functions = [] } = await new LambdaClient({ endpoint }).send(new ListFunctionsCommand());
  const stacks = Stacks.filter(({ StackStatus }) => StackStatus !== 'DELETE_COMPLETE');
  return [...stacks, ...Buckets, ...TableNames, ...QueueUrls, ...Functions];
}

test("it makes nothing without the right account's id", async () => {
  await expect(account.sh('mullion verify')).rejects.toThrow('--account 123456789012');
  await expect(account.sh('mullion verify --account 123456789012')).rejects.toThrow(
    `of the account ${Account.id}`,
  );
  await expect(account.sh(`mullion verify --account ${Account.id} --remove Shop`)).rejects.toThrow(
    'takes only',
  );
  expect(await everything()).toEqual([]);
});

test('it says what it will make, checks every pane, and leaves nothing', async () => {
  const printed = await account.sh(`mullion verify --account ${Account.id} --for 45s --rate 4 2>&1`);
  console.log(printed.slice(printed.indexOf('With allowedLateness')));
  expect(printed).toMatch(/^In the account 0{12}.*\n(?: +\d+ \S+\n)+It sends/);
  expect(printed).toContain('2 AWS::DynamoDB::Table');
  expect(
    printed.match(/180 events gave \d+ panes: all right, and nothing late.\n.*95th percentile \d/g),
  ).toHaveLength(2);
  expect(printed).toMatch(/count of a queue was exact in [1-9]\d* of/);
  expect(await everything()).toEqual([]);
});
