"""Numerical methods: functions on arrays that know no insurance."""
