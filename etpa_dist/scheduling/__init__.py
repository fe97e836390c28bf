"""Which aircraft flies each sortie, and when. Aircraft wait on the ground, so a schedule costs no energy."""
