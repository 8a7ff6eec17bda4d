"""From a run to what readers see: releases, withdrawals, doubts and gates."""
