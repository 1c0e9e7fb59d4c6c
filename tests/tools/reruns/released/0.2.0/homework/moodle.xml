<?xml version="1.0" encoding="UTF-8"?>
<quiz>
 <question type="category">
  <category>
   <text>$course$/ruinlab foundations/foundations 1a</text>
  </category>
 </question>
 <question type="numerical">
  <name>
   <text>foundations 1a variant 001</text>
  </name>
  <questiontext format="html">
   <text>&lt;p&gt;Claims arrive as a Poisson process, 13 a year on average. They are exponential with mean
900 euros. The premium is 15900 euros a year, and the initial surplus is 5300 euros.&lt;/p&gt;
&lt;p&gt;Find the probability that the insurer is ever ruined.&lt;/p&gt;
&lt;p&gt;Answer to within 0.2%, as one number with no unit and no percent sign.&lt;/p&gt;</text>
  </questiontext>
  <generalfeedback format="html">
   <text>&lt;p&gt;The expected claims are &lt;span class="math inline"&gt;\(\lambda\mu = 13 \times 900 = 11700\)&lt;/span&gt; a year, so the loading is
&lt;span class="math inline"&gt;\(\theta = 15900/11700 - 1 = 0.358974\)&lt;/span&gt;. For exponential claims the adjustment coefficient is
&lt;span class="math inline"&gt;\(R = \theta/((1 + \theta)\mu) = 0.000293501\)&lt;/span&gt;, and
&lt;div class="math inline"&gt;\[\psi(u) = \frac{e^{-Ru}}{1 + \theta} = 0.155317.\]&lt;/div&gt;
The claim that causes ruin has no memory, so the part of it below zero is again exponential with
mean &lt;span class="math inline"&gt;\(\mu\)&lt;/span&gt;, whatever the surplus was. Ruin with a deficit above &lt;span class="math inline"&gt;\(y\)&lt;/span&gt; has the probability
&lt;div class="math inline"&gt;\[\psi(u)\,e^{-y/\mu} = 0.155317 \times e^{-650/900} = 0.0754332.\]&lt;/div&gt;&lt;/p&gt;
</text>
  </generalfeedback>
  <defaultgrade>1</defaultgrade>
  <answer fraction="100">
   <text>0.1553171967</text>
   <tolerance>0.000310634</tolerance>
  </answer>
 </question>
 <question type="numerical">
  <name>
   <text>foundations 1a variant 002</text>
  </name>
  <questiontext format="html">
   <text>&lt;p&gt;Claims arrive as a Poisson process, 11 a year on average. They are exponential with mean
820 euros. The premium is 10600 euros a year, and the initial surplus is 8000 euros.&lt;/p&gt;
&lt;p&gt;Find the probability that the insurer is ever ruined.&lt;/p&gt;
&lt;p&gt;Answer to within 0.2%, as one number with no unit and no percent sign.&lt;/p&gt;</text>
  </questiontext>
  <generalfeedback format="html">
   <text>&lt;p&gt;The expected claims are &lt;span class="math inline"&gt;\(\lambda\mu = 11 \times 820 = 9020\)&lt;/span&gt; a year, so the loading is
&lt;span class="math inline"&gt;\(\theta = 10600/9020 - 1 = 0.175166\)&lt;/span&gt;. For exponential claims the adjustment coefficient is
&lt;span class="math inline"&gt;\(R = \theta/((1 + \theta)\mu) = 0.000181776\)&lt;/span&gt;, and
&lt;div class="math inline"&gt;\[\psi(u) = \frac{e^{-Ru}}{1 + \theta} = 0.198767.\]&lt;/div&gt;
The claim that causes ruin has no memory, so the part of it below zero is again exponential with
mean &lt;span class="math inline"&gt;\(\mu\)&lt;/span&gt;, whatever the surplus was. Ruin with a deficit above &lt;span class="math inline"&gt;\(y\)&lt;/span&gt; has the probability
&lt;div class="math inline"&gt;\[\psi(u)\,e^{-y/\mu} = 0.198767 \times e^{-500/820} = 0.108027.\]&lt;/div&gt;&lt;/p&gt;
</text>
  </generalfeedback>
  <defaultgrade>1</defaultgrade>
  <answer fraction="100">
   <text>0.1987673099</text>
   <tolerance>0.000397535</tolerance>
  </answer>
 </question>
 <question type="category">
  <category>
   <text>$course$/ruinlab foundations/foundations 1b</text>
  </category>
 </question>
 <question type="numerical">
  <name>
   <text>foundations 1b variant 001</text>
  </name>
  <questiontext format="html">
   <text>&lt;p&gt;Claims arrive as a Poisson process, 13 a year on average. They are exponential with mean
900 euros. The premium is 15900 euros a year, and the initial surplus is 5300 euros.&lt;/p&gt;
&lt;p&gt;Find the probability that the insurer is ruined with a deficit above 650 euros.&lt;/p&gt;
&lt;p&gt;Answer to within 0.2%, as one number with no unit and no percent sign.&lt;/p&gt;</text>
  </questiontext>
  <generalfeedback format="html">
   <text>&lt;p&gt;The expected claims are &lt;span class="math inline"&gt;\(\lambda\mu = 13 \times 900 = 11700\)&lt;/span&gt; a year, so the loading is
&lt;span class="math inline"&gt;\(\theta = 15900/11700 - 1 = 0.358974\)&lt;/span&gt;. For exponential claims the adjustment coefficient is
&lt;span class="math inline"&gt;\(R = \theta/((1 + \theta)\mu) = 0.000293501\)&lt;/span&gt;, and
&lt;div class="math inline"&gt;\[\psi(u) = \frac{e^{-Ru}}{1 + \theta} = 0.155317.\]&lt;/div&gt;
The claim that causes ruin has no memory, so the part of it below zero is again exponential with
mean &lt;span class="math inline"&gt;\(\mu\)&lt;/span&gt;, whatever the surplus was. Ruin with a deficit above &lt;span class="math inline"&gt;\(y\)&lt;/span&gt; has the probability
&lt;div class="math inline"&gt;\[\psi(u)\,e^{-y/\mu} = 0.155317 \times e^{-650/900} = 0.0754332.\]&lt;/div&gt;&lt;/p&gt;
</text>
  </generalfeedback>
  <defaultgrade>1</defaultgrade>
  <answer fraction="100">
   <text>0.07543318019</text>
   <tolerance>0.000150866</tolerance>
  </answer>
 </question>
 <question type="numerical">
  <name>
   <text>foundations 1b variant 002</text>
  </name>
  <questiontext format="html">
   <text>&lt;p&gt;Claims arrive as a Poisson process, 11 a year on average. They are exponential with mean
820 euros. The premium is 10600 euros a year, and the initial surplus is 8000 euros.&lt;/p&gt;
&lt;p&gt;Find the probability that the insurer is ruined with a deficit above 500 euros.&lt;/p&gt;
&lt;p&gt;Answer to within 0.2%, as one number with no unit and no percent sign.&lt;/p&gt;</text>
  </questiontext>
  <generalfeedback format="html">
   <text>&lt;p&gt;The expected claims are &lt;span class="math inline"&gt;\(\lambda\mu = 11 \times 820 = 9020\)&lt;/span&gt; a year, so the loading is
&lt;span class="math inline"&gt;\(\theta = 10600/9020 - 1 = 0.175166\)&lt;/span&gt;. For exponential claims the adjustment coefficient is
&lt;span class="math inline"&gt;\(R = \theta/((1 + \theta)\mu) = 0.000181776\)&lt;/span&gt;, and
&lt;div class="math inline"&gt;\[\psi(u) = \frac{e^{-Ru}}{1 + \theta} = 0.198767.\]&lt;/div&gt;
The claim that causes ruin has no memory, so the part of it below zero is again exponential with
mean &lt;span class="math inline"&gt;\(\mu\)&lt;/span&gt;, whatever the surplus was. Ruin with a deficit above &lt;span class="math inline"&gt;\(y\)&lt;/span&gt; has the probability
&lt;div class="math inline"&gt;\[\psi(u)\,e^{-y/\mu} = 0.198767 \times e^{-500/820} = 0.108027.\]&lt;/div&gt;&lt;/p&gt;
</text>
  </generalfeedback>
  <defaultgrade>1</defaultgrade>
  <answer fraction="100">
   <text>0.1080267353</text>
   <tolerance>0.000216053</tolerance>
  </answer>
 </question>
</quiz>
