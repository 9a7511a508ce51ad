"""The local-level model of the growth of the infected stock (Arroyo-Marioli et al. 2021)."""
