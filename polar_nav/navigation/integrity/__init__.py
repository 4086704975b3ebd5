"""Exclusion of a faulty source, and recovery when the filter and the fixes part."""
