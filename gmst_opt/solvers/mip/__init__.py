"""The steps that use HiGHS."""
