"""The papers' models and experiments.

| Paper                      | Its models          | Its experiments        |
|----------------------------|---------------------|------------------------|
| Raurale et al. 2020        | `hie.raurale2020`   | `papers.raurale2020`   |
| Raurale et al. 2021        | `hie.raurale2021`   | `papers.raurale2021`   |
| Yu et al. 2023             | `hie.yu2023`        | `papers.yu2023`        |
| Lundy and O'Toole 2021     | `bursts`            | `papers.lundy2021`     |
| Abbasi et al. 2024         | `sharp_waves`       | `papers.abbasi2024`    |
"""
