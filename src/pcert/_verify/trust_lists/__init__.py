"""Which certificates the published lists make trusted. `store.TrustLists` is the way in.

Lists are first put in order and applied, and only the result is held against the time. So a list
that is overdue or faulty still replaces the ones before it, and what it withdrew stays withdrawn.
"""
