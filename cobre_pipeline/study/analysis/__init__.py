"""Questions about a case or its studies that are no step of one."""
