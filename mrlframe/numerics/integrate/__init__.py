"""Integrals over finite and infinite ranges, cumulative integrals, and the recurrence of residual life."""
