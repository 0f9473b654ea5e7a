"""The search for a certificate. It may guess, and may use any analysis: nothing here is trusted."""
