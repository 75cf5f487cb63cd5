<PricingEngines>
  <Product type="Swap">
    <Model>DiscountedCashflows</Model> <ModelParameters/>
    <Engine>DiscountingSwapEngine</Engine> <EngineParameters/>
  </Product>
  <Product type="EquityOption">
    <Model>BlackScholesMerton</Model> <ModelParameters/>
    <Engine>AnalyticEuropeanEngine</Engine> <EngineParameters/>
  </Product>
</PricingEngines>
