"""What a case is; reading, checking, writing and generating one."""
