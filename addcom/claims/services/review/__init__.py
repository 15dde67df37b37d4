"""The reviewer's queue: what each claim waits for, which comes next, and approving several together."""
